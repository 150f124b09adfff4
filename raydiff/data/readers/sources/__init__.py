"""Files and Python objects, each as a Table."""
