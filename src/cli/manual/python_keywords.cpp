#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "cli/manual/pages.hpp"
#include "cli/usage/help.hpp"

namespace bcdnet::cli {
namespace {

/// `fit` takes the data, and the estimator's class is the task.
constexpr std::array<std::string_view, 8> kOfTrainingFiles{
    "data", "synthetic", "labels", "task", "label", "format", "header", "decimal"};

/// Text is always accepted, spelled as on the command line.
std::string python_type(const config::Binding& binding) {
  using Kind = config::Binding::Kind;
  const std::string& syntax = binding.syntax;
  if (binding.kind == Kind::path) return "Path";
  if (binding.kind == Kind::flag || syntax.ends_with("yes|no")) return "bool | str";
  if (syntax.ends_with("LABEL=X,...")) return "Mapping[Any, float] | str";
  if (syntax.ends_with(",...")) {
    if (syntax.starts_with("FROM:TO")) return "Sequence[tuple[int, int]] | str";
    if (syntax.starts_with("auto|N,")) return "Sequence[int] | int | str";
    if (syntax.starts_with("auto|X,")) return "Sequence[float] | str";
    if (syntax.starts_with("auto|") || syntax.starts_with("none|DIM")) return "Sequence[str] | str";
    return syntax.starts_with("X,") ? "Sequence[float] | float | str" : "Sequence[str]";
  }
  if (syntax.ends_with('X') || syntax.ends_with("TIME")) return "float | str";
  return syntax.ends_with('N') || syntax.ends_with("SIZE") || syntax == "1|2" ? "int | str" : "str";
}

}  // namespace

std::string python_keywords() {
  std::string docs;
  std::string parameters;
  std::string assignments;
  std::string proximal;
  const auto add = [&](const std::string& name, const std::string& declaration,
                       const std::string& syntax, const std::string& help) {
    docs += fmt::format("    {} : {}\n{}", name, syntax, wrapped(help, 8));
    parameters += fmt::format("        {}: {},\n", name, declaration);
    assignments += fmt::format("        self.{0} = {0}\n", name);
  };
  config::Settings defaults;
  for (const config::OptionGroup& group : config::option_table(defaults, config::kTrain)) {
    for (const config::Option& option : group.options) {
      if (std::ranges::count(kOfTrainingFiles, option.name) > 0) continue;
      add(replaced(option.name, '-', "_"), python_type(option.binding) + " | None = None",
          option.binding.syntax.empty() ? "bool" : option.binding.syntax, description(option));
      if (group.method == Method::proximal)
        proximal += fmt::format("    \"{}\",\n", replaced(option.name, '-', "_"));
    }
  }
  add("verbose", "bool = False", "bool", "Show the log and the progress on standard error.");
  add("comm", "Any = None", "mpi4py.MPI.Intracomm", "Train together with these ranks.");
  return fmt::format(
      R"(# From src/config/table.cpp: cmake --build build --target update_options_page

import os
from collections.abc import Mapping, Sequence
from typing import Any

Path = str | os.PathLike[str]

OF_PROXIMAL = (
{})


class Keywords:
    """The keywords are the options of `bcdnet train`. None leaves one at its default.

    Parameters
    ----------
{}    """

    def __init__(
        self,
        *,
{}    ) -> None:
{})",
      proximal, docs, parameters, assignments);
}

}  // namespace bcdnet::cli
