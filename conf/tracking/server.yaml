# The server that `make ui` starts on this machine. If port 5000 is taken, `make ui` uses another
# and prints the tracking.uri to write instead.
uri: http://127.0.0.1:5000
