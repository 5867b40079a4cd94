# Usage: Rscript glmnet_path.R FOLDER FEATURES FAMILY
# Fits the lasso path that FOLDER holds as raw numbers, and prints the seconds that
# glmnet took. It leaves the coefficients there, by penalty, class and feature.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- function(name) {
  path <- file.path(arguments[1], name)
  readBin(path, "double", file.size(path) / 8)
}
x <- matrix(numbers("x"), ncol = as.integer(arguments[2]), byrow = TRUE)
y <- factor(numbers("y"))
lambda <- numbers("penalties") / nrow(x)
seconds <- system.time(
  fit <- glmnet(x, y, family = arguments[3], lambda = lambda, standardize = FALSE, maxit = 1e8)
)[["elapsed"]]
by_class <- if (is.list(coef(fit))) coef(fit) else list(coef(fit))
writeBin(as.vector(do.call(rbind, lapply(by_class, as.matrix))), file.path(arguments[1], "coefficients"))
cat(seconds, "\n")
