#include "model/files/model_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <deque>
#include <limits>
#include <nlohmann/json.hpp>

#include "bcdnet/errors.hpp"
#include "model/columns.hpp"
#include "model/files/safetensors.hpp"
#include "model/files/transform_metadata.hpp"
#include "model/files/trust_metadata.hpp"
#include "model/layers/activation.hpp"
#include "model/loss.hpp"
#include "model/names.hpp"
#include "support/files.hpp"

namespace bcdnet::model {
namespace {

using TensorShape = std::vector<std::int64_t>;

/// Calls visit(name, shape, values) for each tensor of a Model or a const Model.
template <class AnyModel, class Visit>
void for_each_own_tensor(AnyModel& model, Visit visit) {
  const auto& widths = model.architecture.widths;
  visit("input.mean", TensorShape{widths[0]}, model.input_mean);
  visit("input.scale", TensorShape{widths[0]}, model.input_scale);
  for (std::size_t i = 0; i < model.layers.size(); ++i) {
    visit(fmt::format("layers.{}.weight", i), TensorShape{widths[i + 1], widths[i]},
          model.layers[i].weight);
    visit(fmt::format("layers.{}.bias", i), TensorShape{widths[i + 1]}, model.layers[i].bias);
  }
  if (!model.shares.empty()) visit("share", TensorShape{widths.back()}, model.shares);
}

template <class AnyModel, class Visit>
void for_each_tensor(AnyModel& model, Visit visit) {
  for (std::size_t m = 0; m <= model.other_members.size(); ++m) {
    const std::string prefix = model.other_members.empty() ? "" : member_prefix(m);
    for_each_own_tensor(m == 0 ? model : model.other_members[m - 1],
                        [&](const std::string& name, const TensorShape& shape, auto& values) {
                          visit(prefix + name, shape, values);
                        });
  }
}

/// What format 4 adds. A model lists the parts that it has, so that a program which lacks one
/// refuses the model by that name, and a further part needs no further version.
struct FormatPart {
  std::string_view name;
  bool (*is_in)(const Model&);
};

constexpr std::array kFormatParts{
    FormatPart{"grid", [](const Model& model) { return !model.schema.grid.stores_positions; }},
    FormatPart{"advance", [](const Model& model) { return !model.transforms.state.empty(); }},
    FormatPart{"positive", [](const Model& model) { return model.transforms.has_positives(); }},
    FormatPart{"conserve", [](const Model& model) { return !model.transforms.laws.empty(); }},
};

std::vector<std::string_view> format_parts_of(const Model& model) {
  std::vector<std::string_view> names;
  for (const FormatPart& part : kFormatParts) {
    if (part.is_in(model)) names.push_back(part.name);
  }
  return names;
}

void require_known_parts(const std::string& text) {
  const auto names = nlohmann::json::parse(text, nullptr, false);
  if (!names.is_array()) throw InputError("the model's parts are not a list");
  for (const nlohmann::json& name : names) {
    if (name.is_string() &&
        std::ranges::count(kFormatParts, name.get<std::string>(), &FormatPart::name) > 0)
      continue;
    throw InputError(
        fmt::format("the model has the part {:.60}, which needs a newer bcdnet", name.dump()));
  }
}

/// The oldest that can hold the model.
std::string format_version_of(const Model& model) {
  if (!format_parts_of(model).empty()) return "4";
  if (model.transforms.changes_data() || !model.shares.empty() || has_own_score(model.loss))
    return "3";
  const bool smooth = std::ranges::any_of(model.architecture.activations, is_smooth);
  return smooth || !model.other_members.empty() ? "2" : "1";
}

template <class Stored>
std::string encode_tensor(const std::string& name, const std::vector<double>& values) {
  std::string bytes(values.size() * sizeof(Stored), '\0');
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto value = static_cast<Stored>(values[i]);
    if (!std::isfinite(value)) throw Error(fmt::format("{} is not finite; no model written", name));
    std::memcpy(&bytes[i * sizeof(Stored)], &value, sizeof(Stored));
  }
  return bytes;
}

template <class Stored>
std::vector<double> decode_tensor(const std::string& name, std::string_view bytes) {
  std::vector<double> values(bytes.size() / sizeof(Stored));
  for (std::size_t i = 0; i < values.size(); ++i) {
    Stored value;
    std::memcpy(&value, &bytes[i * sizeof(Stored)], sizeof(Stored));
    if (!std::isfinite(value)) throw InputError(fmt::format("{} holds NaN or infinity", name));
    values[i] = value;
  }
  return values;
}

std::string architecture_to_json(const Architecture& architecture) {
  auto activations = nlohmann::json::array();
  for (const auto activation : architecture.activations) activations.push_back(name_of(activation));
  auto skips = nlohmann::json::array();
  for (const auto& skip : architecture.skips) skips.push_back({skip.from, skip.to});
  nlohmann::json json{
      {"widths", architecture.widths}, {"activations", activations}, {"skips", skips}};
  if (architecture.encoding_layers > 0) json["encoding_layers"] = architecture.encoding_layers;
  return json.dump();
}

template <class Enum>
Enum stored_enumerator(const std::string& name, std::string_view what) {
  if (const auto value = from_name<Enum>(name)) return *value;
  throw InputError(fmt::format("unknown {} '{}'", what, name));
}

Architecture architecture_from_json(const std::string& text) {
  const auto json = nlohmann::json::parse(text, nullptr, false);
  const auto require = [](bool holds) {
    if (!holds) throw InputError("the architecture in the metadata is malformed");
  };
  const auto list = [&](const char* key) -> const nlohmann::json& {
    require(json.contains(key) && json[key].is_array());
    return json[key];
  };
  const auto whole = [&](const nlohmann::json& value) {
    require(value.is_number_unsigned() &&
            value.get<std::uint64_t>() <= std::numeric_limits<int>::max());
    return value.get<int>();
  };
  Architecture architecture;
  for (const auto& width : list("widths")) architecture.widths.push_back(whole(width));
  for (const auto& name : list("activations")) {
    require(name.is_string());
    architecture.activations.push_back(
        stored_enumerator<Activation>(name.get<std::string>(), "activation"));
  }
  for (const auto& skip : list("skips")) {
    require(skip.is_array() && skip.size() == 2);
    architecture.skips.push_back({whole(skip[0]), whole(skip[1])});
  }
  require(architecture.widths.size() == architecture.activations.size() + 2);
  if (json.contains("encoding_layers"))
    architecture.encoding_layers = whole(json["encoding_layers"]);
  require(architecture.encoding_layers <= architecture.hidden_layers());
  check(architecture);
  return architecture;
}

void check_shares(const Model& model) {
  for (std::size_t k = 0; k < model.shares.size(); ++k) {
    double sum = 0;
    for (const Model* member : model.members()) {
      if (member->shares[k] < 0) throw InputError("a member's share is negative");
      sum += member->shares[k];
    }
    if (std::abs(sum - 1) > 1e-4) throw InputError("the members' shares do not add up to 1");
  }
}

/// A JSON list of `count` numbers between 0 and `bound`.
std::vector<double> loss_parameters_in(const std::string& text, std::size_t count, double bound) {
  const auto json = nlohmann::json::parse(text, nullptr, false);
  const auto is_allowed = [&](const nlohmann::json& value) {
    return value.is_number() && value.get<double>() > 0 && value.get<double>() < bound;
  };
  if (!json.is_array() || json.size() != count ||
      !std::all_of(json.begin(), json.end(), is_allowed))
    throw InputError("the loss_parameters in the metadata are malformed");
  return json.get<std::vector<double>>();
}

/// Everything but the numbers.
Model model_from_metadata(const std::map<std::string, std::string>& metadata) {
  const auto entry = [&](const char* key) -> const std::string& {
    const auto found = metadata.find(key);
    if (found != metadata.end()) return found->second;
    throw InputError(fmt::format("not a bcdnet model: its metadata has no {}", key));
  };
  const std::string& version = entry("format_version");
  if (version.size() != 1 || version < "1" || version > "4") {
    throw InputError(
        fmt::format("the model has format version {}; this bcdnet reads 1 to 4", version));
  }
  if (version == "4") require_known_parts(entry("parts"));
  Model model;
  model.schema = data::schema_from_json(entry("schema"));
  model.method = stored_enumerator<Method>(entry("method"), "method");
  model.loss = stored_enumerator<Loss>(entry("loss"), "loss");
  if (nlohmann::json::parse(entry("labels"), nullptr, false) !=
      nlohmann::json(model.schema.stored_output_names())) {
    throw InputError("the labels differ from those of the schema");
  }
  if (!suits(model.loss, model.schema.task)) {
    throw InputError(fmt::format("a {} model cannot have {} loss", name_of(model.schema.task),
                                 name_of(model.loss)));
  }
  if (model.loss == Loss::quantile)
    model.quantile = loss_parameters_in(entry("loss_parameters"), 1, 1).front();
  if (model.loss == Loss::huber)
    model.thresholds =
        loss_parameters_in(entry("loss_parameters"), model.schema.outputs(), INFINITY);
  const auto member_with = [&](const std::string& architecture) {
    Model member = model;
    member.architecture = architecture_from_json(architecture);
    const auto& widths = member.architecture.widths;
    if (widths.front() != model.schema.width || widths.back() != model.schema.outputs())
      throw InputError("the architecture does not fit the schema's inputs and outputs");
    member.layers.resize(member.architecture.layers());
    return member;
  };
  const auto key_of = [](std::size_t member) { return member_prefix(member) + "architecture"; };
  Model first =
      member_with(metadata.contains(key_of(0)) ? metadata.at(key_of(0)) : entry("architecture"));
  for (std::size_t m = 1; metadata.contains(key_of(m)); ++m) {
    if (m == kMostMembers)
      throw InputError(fmt::format("the ensemble has too many members: over {}", kMostMembers));
    first.other_members.push_back(member_with(metadata.at(key_of(m))));
  }
  first.transforms = read_transforms(metadata, model.schema);
  if (metadata.contains("ranges"))
    first.ranges = ranges_from_json(metadata.at("ranges"), model.schema);
  if (metadata.contains("calibration"))
    first.calibration = calibration_from_json(metadata.at("calibration"), model.schema);
  if (metadata.contains("seen_rows"))
    first.seen_rows = seen_rows_from_json(metadata.at("seen_rows"));
  return first;
}

}  // namespace

std::string member_prefix(std::size_t member) { return fmt::format("members.{}.", member); }

std::map<std::string, std::string> metadata_of(const Model& model) {
  constexpr auto kReplace = nlohmann::json::error_handler_t::replace;
  std::map<std::string, std::string> metadata{
      {"format_version", format_version_of(model)},
      {"labels", nlohmann::json(model.schema.stored_output_names()).dump(-1, ' ', false, kReplace)},
      {"schema", data::to_json(model.schema)},
      {"method", std::string(name_of(model.method))},
      {"loss", std::string(name_of(model.loss))}};
  if (const auto parts = format_parts_of(model); !parts.empty())
    metadata["parts"] = nlohmann::json(parts).dump();
  write_transforms(model.transforms, metadata);
  if (model.loss == Loss::quantile)
    metadata["loss_parameters"] = nlohmann::json::array({model.quantile}).dump();
  if (model.loss == Loss::huber)
    metadata["loss_parameters"] = nlohmann::json(model.thresholds).dump();
  if (!model.ranges.empty()) metadata["ranges"] = to_json(model.ranges);
  if (model.calibration.samples > 0) metadata["calibration"] = to_json(model.calibration);
  const std::vector<const Model*> members = model.members();
  for (std::size_t m = 0; m < members.size(); ++m) {
    metadata[(members.size() > 1 ? member_prefix(m) : "") + "architecture"] =
        architecture_to_json(members[m]->architecture);
  }
  return metadata;
}

std::string serialize_model(const Model& model) {
  Safetensors contents{metadata_of(model), {}};
  // Only --init-from needs it, so an export leaves it out.
  if (!model.seen_rows.taken.empty()) contents.metadata["seen_rows"] = to_json(model.seen_rows);
  std::deque<std::string> storage;
  for_each_tensor(model, [&](const std::string& name, const TensorShape& shape, auto& values) {
    storage.push_back(model.double_precision ? encode_tensor<double>(name, values)
                                             : encode_tensor<float>(name, values));
    contents.tensors[name] = {model.double_precision ? Dtype::f64 : Dtype::f32, shape,
                              storage.back()};
  });
  return serialize(contents);
}

Model parse_model(std::string_view bytes) {
  auto contents = parse_safetensors(bytes);
  Model model = model_from_metadata(contents.metadata);
  if (contents.tensors.contains(member_prefix(0) + "share")) {
    model.shares.resize(model.schema.outputs());
    for (Model& other : model.other_members) other.shares = model.shares;
  }
  for_each_tensor(model, [&](const std::string& name, const TensorShape& shape, auto& values) {
    const auto node = contents.tensors.extract(name);
    if (node.empty()) throw InputError(fmt::format("tensor {} is missing", name));
    const TensorView& tensor = node.mapped();
    if (tensor.shape != shape) {
      throw InputError(fmt::format("tensor {} has shape [{}], but the architecture needs [{}]",
                                   name, fmt::join(tensor.shape, ", "), fmt::join(shape, ", ")));
    }
    model.double_precision |= tensor.dtype == Dtype::f64;
    values = tensor.dtype == Dtype::f64 ? decode_tensor<double>(name, tensor.bytes)
                                        : decode_tensor<float>(name, tensor.bytes);
  });
  if (!contents.tensors.empty()) {
    throw InputError(
        fmt::format("tensor {} is not part of the architecture", contents.tensors.begin()->first));
  }
  for (Model& other : model.other_members) other.double_precision = model.double_precision;
  for (const Model* member : model.members()) {
    if (std::ranges::min(member->input_scale) <= 0)
      throw InputError("input.scale holds a value that is not positive");
  }
  check_shares(model);
  return model;
}

std::string model_file_of(const Model& model) {
  std::string bytes = serialize_model(model);
  try {
    parse_model(bytes);
  } catch (const InputError& cause) {
    throw Error(fmt::format("no model written, since it could not be read: {}", cause.what()));
  }
  return bytes;
}

void save_model(const Model& model, const std::string& path) {
  write_atomically(path, model_file_of(model));
}

std::string read_model_bytes(const std::string& path) {
  // A data set given by mistake may be huge, so look before reading it all.
  std::error_code unreadable;
  const std::string start = std::filesystem::is_fifo(path, unreadable) ? "" : read_file(path, 16);
  return start.empty() || looks_like_safetensors(start) ? read_file(path) : start;
}

Model parse_model_file(std::string_view bytes, const std::string& path) {
  try {
    return parse_model(bytes);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", path, error.what()));
  }
}

}  // namespace bcdnet::model
