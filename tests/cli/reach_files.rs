//! From the rows of a file to reaches: trials, targets, units and cleaning.
