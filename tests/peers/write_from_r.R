# Saves R's usual types with whichever of nanoparquet and arrow is installed.

write <- if (requireNamespace("nanoparquet", quietly = TRUE)) nanoparquet::write_parquet else arrow::write_parquet
write(
  data.frame(
    n = c(1L, NA),
    x = c(0.1, NA),
    hit = c(TRUE, NA),
    who = c("Ann", NA),
    group = factor(c("pre", NA)),
    day = as.Date(c("2024-01-05", NA)),
    on = as.POSIXct(c("2024-01-05 11:00:00", NA), tz = "Europe/Berlin"),
    took = as.difftime(c(1.5, NA), units = "mins")
  ),
  "data.parquet"
)
