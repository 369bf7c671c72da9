\name{reachlab_run}
\alias{reachlab_run}
\alias{reachlab_table}
\alias{reachlab_figure}
\title{Run an Experiment, and Read Its Results}
\description{
  \code{reachlab_run} runs the \command{reachlab} program, which it finds in \env{REACHLAB_BINARY} or on the path. An error
  in the experiment, or a stage that fails, is an R error with the program's message. A later run leaves the results of
  an earlier one as they are.
}
\usage{
reachlab_run(file, set = list(), out = "reports", cache = ".reachlab",
             allow_scripts = FALSE, quiet = FALSE)
reachlab_table(results, stage, table = NULL)
reachlab_figure(results, name = NULL)
}
\arguments{
  \item{file}{The experiment's TOML file.}
  \item{set}{A named list of keys to override. A vector is a TOML list, \code{list(x)} a list of one, and a named list a table.}
  \item{out}{The folder for reports.}
  \item{cache}{The cache's folder.}
  \item{allow_scripts}{Whether \code{script} stages may run.}
  \item{quiet}{Whether to show warnings alone.}
  \item{results}{What \code{reachlab_run} gave.}
  \item{stage}{A stage's name.}
  \item{table}{One of its tables. Its only one needs no name.}
  \item{name}{A \code{figure} stage, or one of the report's own pictures, such as \code{"report.people"}.}
}
\value{
  \code{reachlab_table} gives a data frame, with each column's unit in the attribute \code{units}. \code{reachlab_figure}
  draws the picture in \pkg{knitr}, and elsewhere gives its file.
}
\examples{
\dontrun{
results <- reachlab_run("e.toml", set = list("stages.limb.mass_kg" = 2))
reachlab_table(results, "limb", "plant")
}
}
