"""Step 3: utilities, prior achievement and rules become class lists."""
