// The one list of commands and options. The parser, --help, config.ini, docs/options.md, the man
// page and the shell completion are all made from it.
#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "config/binding.hpp"
#include "config/settings.hpp"

namespace bcdnet::config {

/// One bit each, so that an option can name several.
enum CommandId : unsigned {
  kTrain = 1U << 0,
  kEvaluate = 1U << 1,
  kPredict = 1U << 2,
  kInspect = 1U << 3,
  kExport = 1U << 4,
  kReport = 1U << 5,
  kPlan = 1U << 6,
};

struct Command {
  enum class Operands { none, one, many };

  CommandId id;
  std::string_view name;
  std::string_view usage;
  std::string_view summary;
  std::vector<std::string_view> required;  // options
  Operands operands = Operands::none;
};

struct Option {
  /// What belongs to one invocation, such as where it writes, is left out of the run's config.ini.
  enum class Scope { job, invocation };

  std::string_view name;
  Binding binding;
  std::string_view help;
  unsigned commands = kTrain;
  Scope scope = Scope::job;
};

struct OptionGroup {
  std::string_view title;
  std::vector<Option> options;
  std::optional<Method> method = std::nullopt;  // if set, the other methods refuse these options
  bool shapes_result = false;                   // so a resumed run cannot change them
};

/// --preset simulation sets each method's own options for itself.
inline bool applies(const OptionGroup& group, const Options& options) {
  return !group.method || (group.method == options.method && options.preset != Preset::simulation);
}

inline bool shapes_result(const OptionGroup& group, const Option& option) {
  return group.shapes_result || option.name == "precision";
}

using OptionTable = std::vector<OptionGroup>;

std::span<const Command> commands();
const Command& command_of(CommandId id);

/// The options of the commands in the mask, bound to the fields of `settings`.
OptionTable option_table(Settings& settings, unsigned command_mask);

}  // namespace bcdnet::config
