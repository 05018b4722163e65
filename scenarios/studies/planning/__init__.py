"""What a study is to run: its combinations, checked and ready for workers."""
