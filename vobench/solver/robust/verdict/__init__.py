"""What f does around the point where a run has stopped, and what that means."""
