"""The operator's web page. Like the command line, it is only a face of `hil.production`."""
