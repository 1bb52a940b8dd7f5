"""What the formats share: a lane's outline, its boundary lines, and its speed limits."""
