# Fits peak speed against distance.

source("parquet.R")

measured <- read_table(file.path(Sys.getenv("REACHLAB_IN"), "measured", "metrics.parquet"))
line <- lm(peak_speed_m_s ~ task.distance_m, data = measured)
write_table(
  data.frame(term = c("intercept", "slope"), estimate = unname(coef(line))),
  file.path(Sys.getenv("REACHLAB_OUT"), "coefficients.parquet")
)
