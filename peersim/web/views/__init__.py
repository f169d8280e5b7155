"""What the page shows, as JSON. Every number and sentence is made here, and none in the browser."""
