#include "job/warm_start.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "bcdnet/errors.hpp"
#include "job/paths.hpp"
#include "model/files/model_file.hpp"
#include "solver/setup/settings.hpp"
#include "solver/setup/warm_start.hpp"
#include "solver/transforms/logarithms.hpp"
#include "support/files.hpp"

namespace bcdnet::job {
namespace {

bool same_activations(const NetworkOptions& asked, const NetworkOptions& fixed) {
  if (asked.activations.is_open()) return true;
  if (asked.activations.size() > 1 && asked.activations.size() != fixed.hidden.size()) return false;
  for (int l = 0; l < std::ssize(fixed.hidden) && !asked.activations.empty(); ++l) {
    if (solver::item(asked.activations, l) != solver::item(fixed.activations, l)) return false;
  }
  return true;
}

void refuse_contradictions(const Options& asked, const model::Model& start,
                           const config::Settings& settings) {
  const auto require = [&](const std::string& name, bool agrees) {
    if (agrees || !settings.given.contains(name)) return;
    throw InputError(fmt::format("--{} differs from the model of --init-from; leave it out", name));
  };
  const Options& fixed = settings.options;
  require("hidden", asked.network.hidden.is_open() || asked.network.hidden == fixed.network.hidden);
  require("activation", same_activations(asked.network, fixed.network));
  require("skip", asked.network.skips == fixed.network.skips);
  require("scale", !asked.network.scale || asked.network.scale == fixed.network.scale);
  require("ramps", !asked.anchored.ramps || asked.anchored.ramps == fixed.anchored.ramps);
  require("relevance", !asked.anchored.relevance || asked.anchored.relevance->empty());
  const auto same_logarithms = [](const ColumnChoice& choice, const ColumnChoice& of_model) {
    return solver::is_automatic(choice) || !choice || choice->empty() == of_model->empty();
  };
  require("log-inputs", same_logarithms(asked.logarithms.inputs, fixed.logarithms.inputs));
  require("log-targets", same_logarithms(asked.logarithms.targets, fixed.logarithms.targets));
  require("advance", asked.constraints.advance.empty() == fixed.constraints.advance.empty());
  require("positive", asked.constraints.positive.empty() == fixed.constraints.positive.empty());
  require("conserve", asked.constraints.conserve == fixed.constraints.conserve);
  require("ensemble", asked.ensemble == fixed.ensemble);
  require("task", settings.source.task.value_or(start.schema.task) == start.schema.task);
}

}  // namespace

std::optional<model::Model> load_start(Context& context) {
  const comm::Communicator& comm = context.comm;
  config::Settings& settings = context.settings;
  if (settings.init_from.empty()) return std::nullopt;
  const std::string path = model_path(settings.init_from);
  context.on_root([&] {
    if (!settings.synthetic.empty()) throw InputError("--init-from needs --data");
    if (is_same_file(path, model_path(settings.out)))
      throw InputError("--out holds the model of --init-from, and would lose it; choose another");
  });
  model::Model start = model::load_model(comm, path);
  const Options asked = settings.options;
  solver::adopt_network(start, settings.options);
  refuse_contradictions(asked, start, settings);
  return start;
}

}  // namespace bcdnet::job
