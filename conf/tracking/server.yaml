# The server that `make ui` starts on this machine.
uri: http://127.0.0.1:5000
