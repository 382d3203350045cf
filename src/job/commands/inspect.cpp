#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "job/commands/commands.hpp"
#include "job/paths.hpp"
#include "model/columns.hpp"
#include "model/files/model_file.hpp"
#include "model/files/safetensors.hpp"
#include "model/names.hpp"
#include "model/transforms/description.hpp"
#include "solver/checkpoint/folder.hpp"
#include "solver/setup/settings.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace bcdnet::job {
namespace {

bool is_model(const std::string& file) {
  return entry_at(file) == Entry::file &&
         (file.ends_with(".safetensors") || model::looks_like_safetensors(read_file(file, 16)));
}

std::string list_line(std::string_view title, const std::vector<std::string>& names) {
  constexpr std::size_t kMostShown = 30;
  if (names.empty()) return {};
  const auto shown = std::span(names).first(std::min(names.size(), kMostShown));
  return fmt::format("{} ({}): {}{}\n", title, names.size(), fmt::join(shown, ", "),
                     shown.size() < names.size() ? ", ..." : "");
}

std::vector<std::string> logged_names(const std::vector<model::Logarithm>& logs,
                                      const std::vector<model::NumericColumn>& columns) {
  std::vector<std::string> names;
  for (const model::Logarithm& log : logs) {
    if (log.is_declared_positive()) continue;
    names.push_back(column_at(columns, log.index).name);
    if (log.offset > 0) names.back() += fmt::format(" + {:.3g}", log.offset);
  }
  return names;
}

std::string describe_columns(const model::Model& model) {
  const data::Schema& schema = model.schema;
  model::Transforms constraints = model.transforms;
  for (auto* logs : {&constraints.inputs, &constraints.targets})
    std::erase_if(*logs, [](const model::Logarithm& log) { return !log.is_declared_positive(); });
  return list_line(schema.task == Task::classification ? "classes" : "targets",
                   schema.output_names()) +
         list_line("logarithms of inputs",
                   logged_names(model.transforms.inputs, model::numeric_inputs(schema))) +
         list_line("logarithms of targets",
                   logged_names(model.transforms.targets, model::numeric_targets(schema))) +
         joined(model::describe(constraints, schema), "",
                [](const std::string& line) { return line + '\n'; });
}

std::string describe_trust(const model::Model& model) {
  std::vector<std::string> ranges;
  const std::vector<model::FeatureColumn> columns = model::feature_columns(model.schema);
  for (const model::InputRange& range : model.ranges) {
    const auto& column =
        *std::ranges::lower_bound(columns, range.index, {}, &model::FeatureColumn::index);
    if (column.is_number && !model.schema.is_image)
      ranges.push_back(fmt::format("{} from {:.7g} to {:.7g}", column.name, range.low, range.high));
  }
  std::string text = list_line("training ranges", ranges);
  if (model.calibration.samples == 0) return text;
  return fmt::format("{}intervals: calibrated on {} held-out samples\n", text,
                     model.calibration.samples);
}

std::string describe_members(const model::Model& model) {
  if (model.other_members.empty()) return {};
  const std::vector<const model::Model*> members = model.members();
  std::string text = fmt::format("members: {}, of which that is the first\n", members.size());
  for (std::size_t m = 0; m < members.size() && !model.shares.empty(); ++m) {
    const std::vector<double>& shares = members[m]->shares;
    text += fmt::format(
        "member {}: {}, a mean share of {:.1f}%\n", m + 1,
        fmt::join(members[m]->architecture.widths, "-"),
        100 * std::reduce(shares.begin(), shares.end()) / static_cast<double>(shares.size()));
  }
  return text;
}

std::string describe_model(const model::Model& model) {
  const model::Architecture& architecture = model.architecture;
  std::string layers;
  std::size_t parameters = 0;
  for (int i = 0; i < architecture.layers(); ++i) {
    const model::Layer& layer = model.layers[i];
    parameters += layer.weight.size() + layer.bias.size();
    layers += fmt::format(
        "layer {}: {} -> {}, {}", i + 1, architecture.widths[i], architecture.widths[i + 1],
        i < architecture.hidden_layers() ? model::name_of(architecture.activations[i]) : "output");
    for (const Skip& skip : architecture.skips) {
      if (skip.to == i + 1) layers += fmt::format(", skip {}:{}", skip.from, skip.to);
    }
    if (i < architecture.encoding_layers) {
      layers += ", encodes the inputs\n";
      continue;
    }
    const auto zeros = std::count(layer.weight.begin(), layer.weight.end(), 0.0);
    layers += fmt::format(", {:.1f}% zero weights\n", 100.0 * static_cast<double>(zeros) /
                                                          static_cast<double>(layer.weight.size()));
  }
  layers += describe_members(model);
  return fmt::format("model: {}, {}\ntask: {}\nmethod: {}\nloss: {}\nparameters: {}\n{}{}",
                     fmt::join(architecture.widths, "-"), model.double_precision ? "f64" : "f32",
                     model::name_of(model.schema.task), model::name_of(model.method),
                     model::name_of(model.loss), parameters, layers,
                     describe_columns(model) + describe_trust(model));
}

/// The file at `path` if it is a checkpoint; in the folder of a run without a model, the newest.
std::optional<solver::checkpoint::Reader> open_checkpoint(const std::string& path,
                                                          const Context& context) {
  if (entry_at(path) == Entry::folder) {
    if (entry_at(model_path(path)) != Entry::absent) return std::nullopt;
    return solver::checkpoint::open_newest(path, context.notify());
  }
  if (entry_at(path) != Entry::file ||
      !solver::checkpoint::looks_like_checkpoint(read_file(path, 16)))
    return std::nullopt;
  return solver::checkpoint::Reader(path);
}

std::string describe_checkpoint(solver::checkpoint::Reader& checkpoint) {
  return fmt::format(
      "checkpoint: {}, format version {}, checksums correct\nepochs done: {}\nsteps done: {}\n\n{}",
      checkpoint.path().string(), checkpoint.version(), checkpoint.read_count("epochs"),
      checkpoint.read_count("steps"), checkpoint.read_text("settings"));
}

}  // namespace

void run_inspect(const Context& context) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  data::Source source = settings.source;
  source.path = settings.operands.front();
  std::string text;
  context.on_root([&] {
    if (auto checkpoint = open_checkpoint(source.path, context))
      text = describe_checkpoint(*checkpoint);
  });
  comm.broadcast(text);
  const std::string file = model_path(source.path);
  std::int64_t models = 0;
  context.on_root([&] { models = is_model(file) ? 1 : 0; });
  data::Description found{text, ""};
  if (text.empty() && comm.allreduce(models) > 0) {
    found.text = describe_model(model::load_model(comm, file));
  } else if (text.empty()) {
    data::Source as_trained = source;
    as_trained.may_be_sparse = solver::takes_sparse_inputs(context.settings.options);
    found = data::describe(comm, as_trained, context.notify());
  }
  context.print(printable(found.text));
  if (!found.problems.empty()) throw InputError(found.problems);
}

}  // namespace bcdnet::job
