"""The two engines, and all that they share: the drawn set-up, the referee and the recorder."""
