"""The policies, one to a file, behind the steps that `steps` lists."""
