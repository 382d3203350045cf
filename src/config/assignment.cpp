#include "config/assignment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "support/indices.hpp"

namespace bcdnet::config {
namespace {

struct FoundOption {
  const OptionGroup* group = nullptr;
  const Option* option = nullptr;
};

FoundOption find_option(const OptionTable& table, std::string_view name) {
  for (const OptionGroup& group : table) {
    for (const Option& option : group.options) {
      if (option.name == name) return {&group, &option};
    }
  }
  return {};
}

std::string_view dashes_for(const Assignment& assignment) {
  return assignment.place.empty() ? "--" : "";
}

[[noreturn]] void refuse(const Assignment& assignment, std::string_view complaint) {
  throw InputError(fmt::format("{}{}{} {}", assignment.place,
                               assignment.place.empty() ? "--" : ": ", assignment.name, complaint));
}

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row = indices_below<std::size_t>(to.size() + 1);
  for (const char c : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t substitution = diagonal + (c == to[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({substitution, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

[[noreturn]] void refuse_unknown(const Command& command, const OptionTable& table,
                                 const Assignment& assignment) {
  std::string advice = fmt::format("see 'bcdnet {} --help'", command.name);
  std::size_t closest = std::min<std::size_t>(3, assignment.name.size());
  for (const OptionGroup& group : table) {
    for (const Option& option : group.options) {
      const auto distance = option.name.starts_with(assignment.name)
                                ? 1
                                : edit_distance(assignment.name, option.name);
      if (distance >= closest) continue;
      closest = distance;
      advice = fmt::format("did you mean {}{}?", dashes_for(assignment), option.name);
    }
  }
  refuse(assignment, fmt::format("is not an option of {}; {}", command.name, advice));
}

void assign_one(const Option& option, const Assignment& assignment) {
  if (assignment.value.empty()) refuse(assignment, "needs a value");
  if (option.name == "config" && !assignment.place.empty()) {
    refuse(assignment, "can only be given on the command line");
  }
  const auto kind = option.binding.kind;
  if (assignment.before_comment && (kind == Binding::Kind::path || kind == Binding::Kind::names)) {
    refuse(assignment,
           "is followed by a # or ; that may be part of the value or start a comment; put the "
           "value in quotes");
  }
  try {
    option.binding.parse(assignment.value);
  } catch (const InputError& error) {
    refuse(assignment, fmt::format("cannot be '{}': {}", assignment.value, error.what()));
  }
}

}  // namespace

void assign(const Command& command, const std::vector<Assignment>& assignments,
            Settings& settings) {
  const OptionTable table = option_table(settings, command.id);
  std::set<std::string> seen;
  for (const Assignment& assignment : assignments) {
    const Option* option = find_option(table, assignment.name).option;
    if (option == nullptr) refuse_unknown(command, table, assignment);
    if (!seen.insert(assignment.name).second) refuse(assignment, "is given twice");
    assign_one(*option, assignment);
  }
}

void check_complete(const Command& command, const std::vector<Assignment>& given,
                    Settings& settings) {
  const OptionTable table = option_table(settings, command.id);
  const Method method = settings.options.method;
  for (const Assignment& assignment : given) {
    const auto [group, option] = find_option(table, assignment.name);
    if (option->name == "method" && method == Method::anchored &&
        settings.options.preset == Preset::simulation)
      refuse(assignment, "anchored on its own is --preset emulator; simulation tries joint too");
    if (applies(*group, settings.options)) continue;
    if (settings.options.preset == Preset::simulation)
      refuse(assignment, "cannot be set under --preset simulation, which chooses the method");
    // The other methods always take the whole set, so saying so is no contradiction.
    if (option->name == "block-size" && option->binding.print() == "all") continue;
    refuse(assignment, fmt::format("belongs to --method {}, but the method is {}",
                                   model::name_of(*group->method), model::name_of(method)));
  }

  const auto refuse_usage = [&](const std::string& complaint) {
    throw InputError(
        fmt::format("{}; usage: bcdnet {} {}", complaint, command.name, command.usage));
  };
  const auto& operands = settings.operands;
  const std::size_t least = command.operands == Command::Operands::none ? 0 : 1;
  if (command.operands != Command::Operands::many && operands.size() > least) {
    refuse_usage(fmt::format("unexpected argument '{}'", operands[least]));
  }
  if (operands.size() < least) refuse_usage("a path is missing");
  for (const auto name : command.required) {
    if (settings.source.table != nullptr && (name == "data" || command.id == kTrain)) continue;
    if (find_option(table, name).option->binding.print().empty()) {
      refuse_usage(fmt::format("--{} is missing", name));
    }
  }
}

}  // namespace bcdnet::config
