"""What would a job get on a machine, and where is best?"""
