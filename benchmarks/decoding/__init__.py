"""The decoder on real people, under the null, and against the eyes."""
