"""Where instances come from: file formats, streets and generators."""
