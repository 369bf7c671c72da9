//! One table in every tabular format, and the limits on a file.
