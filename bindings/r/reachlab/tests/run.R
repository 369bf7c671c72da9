library(reachlab)

if (nzchar(Sys.getenv("REACHLAB_BINARY", Sys.which("reachlab")))) {
  setwd(tempdir())
  writeLines(c("[experiment]", "name = 'e'", "[stages.limb]", "kind = 'point-mass'"), "e.toml")
  first <- reachlab_run("e.toml", set = list("stages.limb.mass_kg" = 0.1 + 0.2, "experiment.title" = 'a "b" \\ c'))
  second <- reachlab_run("e.toml", set = list("stages.limb.sweep" = list(mass_kg = 1:2)))
  plant <- reachlab_table(first, "limb")
  stopifnot(identical(plant$mass_kg, 0.1 + 0.2), attr(plant, "units")[["mass_kg"]] == "kg")
  stopifnot(nrow(reachlab_table(second, "limb", "plant")) == 2)

  said <- function(call) tryCatch(call, error = conditionMessage)
  stopifnot(grepl("did you mean `mass_kg`", said(reachlab_run("e.toml", set = list("stages.limb.mass" = 2)))))
  stopifnot(grepl("the choices are limb", said(reachlab_table(first, "arm"))))
}
