//! MATLAB's, R's and NWB files.
