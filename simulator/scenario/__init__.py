"""From a file to a frozen, validated description of what to simulate."""
