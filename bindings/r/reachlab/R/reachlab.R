reachlab_run <- function(file, set = list(), out = "reports", cache = ".reachlab", allow_scripts = FALSE, quiet = FALSE) {
  if (dir.exists(file)) stop(file, " is a folder; give one experiment's file", call. = FALSE)
  overrides <- vapply(seq_along(set), function(i) paste0("--set=", names(set)[i], "=", toml(set[[i]])), "")
  arguments <- c(
    "run", "--json", paste0("--out=", path.expand(out)), paste0("--cache=", path.expand(cache)), overrides,
    if (allow_scripts) "--allow-scripts", if (quiet) "--quiet", "--", path.expand(file)
  )
  streams <- c(tempfile(), tempfile())
  on.exit(unlink(streams))
  status <- system2(program(), shQuote(arguments), stdout = streams[1], stderr = streams[2])
  log <- readLines(streams[2], encoding = "UTF-8")
  is_news <- grepl("^ *(INFO|WARN) ", log)
  if (any(is_news)) message(paste(log[is_news], collapse = "\n"))
  if (status != 0) stop(paste(log[!is_news], collapse = "\n"), call. = FALSE)

  name <- sub('^\\{"experiment":"([^"]+)".*', "\\1", readLines(streams[1], encoding = "UTF-8"))
  folder <- normalizePath(file.path(out, name))
  structure(list(report = file.path(folder, "index.html"), kept = keep(folder)), class = "reachlab_results")
}

reachlab_table <- function(results, stage, table = NULL) {
  tables <- file.path(results$kept, "tables")
  stage <- pick("stage", stage, list.files(tables))
  table <- pick(paste("table of", stage), table, sub("\\.parquet$", "", list.files(file.path(tables, stage), "\\.parquet$")))
  frame <- as.data.frame(nanoparquet::read_parquet(file.path(tables, stage, paste0(table, ".parquet"))))
  # By place, since the byte-order mark would change the first heading in some locales.
  about <- utils::read.csv(file.path(results$kept, "dictionary.csv"), colClasses = "character", encoding = "UTF-8")
  about <- about[about[[1]] == stage & about$table == table, ]
  units <- about$unit[match(names(frame), about$column)]
  names(units) <- names(frame)
  structure(frame, units = units)
}

reachlab_figure <- function(results, name = NULL) {
  files <- list.files(file.path(results$kept, "figures"), "\\.(png|svg)$", full.names = TRUE)
  names(files) <- sub("\\.(png|svg)$", "", basename(files))
  file <- unname(files[pick("figure", name, unique(names(files)))])
  if (isTRUE(getOption("knitr.in.progress"))) knitr::include_graphics(file, rel_path = FALSE) else file
}

print.reachlab_results <- function(x, ...) {
  cat("reachlab results; the report is", x$report, "\nStages:", list.files(file.path(x$kept, "tables")), "\n")
  invisible(x)
}

program <- function() {
  found <- Sys.getenv("REACHLAB_BINARY", Sys.which("reachlab"))
  if (!nzchar(found)) stop("cannot find the reachlab program; put it on the path, or set REACHLAB_BINARY", call. = FALSE)
  found
}

# This run's files, which a later run into the same folder then cannot change.
keep <- function(folder) {
  kept <- tempfile("reachlab-")
  for (file in list.files(folder, recursive = TRUE)) {
    paths <- file.path(c(folder, kept), file)
    dir.create(dirname(paths[2]), recursive = TRUE, showWarnings = FALSE)
    if (!suppressWarnings(file.link(paths[1], paths[2])) && !file.copy(paths[1], paths[2])) stop("cannot copy ", paths[1])
  }
  kept
}

pick <- function(what, name, known) {
  if (is.null(name) && length(known) == 1) return(known)
  if (isTRUE(name %in% known)) return(name)
  problem <- if (is.null(name)) paste("name the", what) else paste0("there is no ", what, " `", name, "`")
  stop(problem, "; the choices are ", paste(known, collapse = ", "), call. = FALSE)
}

# R has no scalars, so one value stands alone, and list(x) makes a list of one.
toml <- function(value) {
  if (is.list(value) && !is.null(names(value))) {
    pairs <- paste(vapply(names(value), toml, ""), "=", vapply(value, toml, ""))
    return(paste0("{", paste(pairs, collapse = ", "), "}"))
  }
  if (is.list(value) || length(value) != 1) return(paste0("[", paste(vapply(value, toml, ""), collapse = ", "), "]"))
  if (is.na(value)) stop("TOML has no NA", call. = FALSE)
  if (is.logical(value)) return(tolower(value))
  if (is.numeric(value)) return(sprintf("%.17g", as.numeric(value)))
  paste0('"', gsub("\n", "\\\\n", gsub('(["\\\\])', "\\\\\\1", as.character(value))), '"')
}
