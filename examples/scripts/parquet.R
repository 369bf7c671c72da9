# Parquet in and out, by nanoparquet or arrow if either is installed, and otherwise by Python's
# pyarrow through reticulate.

installed <- function(package) requireNamespace(package, quietly = TRUE)

read_table <- function(path) {
  if (installed("nanoparquet")) {
    return(as.data.frame(nanoparquet::read_parquet(path)))
  }
  if (installed("arrow")) {
    return(as.data.frame(arrow::read_parquet(path)))
  }
  table <- reticulate::import("pyarrow.parquet", convert = FALSE)$read_table(path)
  columns <- reticulate::py_to_r(table$to_pydict())
  with_na <- function(values) unlist(lapply(values, function(value) if (is.null(value)) NA else value))
  as.data.frame(lapply(columns, with_na), check.names = FALSE)
}

write_table <- function(data, path) {
  if (installed("nanoparquet")) {
    return(nanoparquet::write_parquet(data, path))
  }
  if (installed("arrow")) {
    return(arrow::write_parquet(data, path))
  }
  with_none <- function(column) lapply(as.vector(column), function(value) if (is.na(value)) NULL else value)
  table <- reticulate::import("pyarrow", convert = FALSE)$table(lapply(data, with_none))
  invisible(reticulate::import("pyarrow.parquet")$write_table(table, path))
}
