"""From a trace, bag or field recording to metrics and a report."""
