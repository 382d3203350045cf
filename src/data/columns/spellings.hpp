// Which spellings of a level or label are the same value.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "data/encoding/census.hpp"

namespace bcdnet::data {

/// For true, false, yes and no in any case.
std::optional<bool> truth_of_word(std::string_view word);

using Spellings = std::vector<std::string>;

/// Joins the values that are one, under their commonest spelling, and returns each such group. With
/// `fold`, case and a trailing full stop do not count either.
std::vector<Spellings> join_spellings(Tally& values, bool fold);

/// The groups of values that differ only in case or a trailing full stop.
std::vector<Spellings> similar_spellings(const std::vector<std::string>& values);

/// Finds the known level or label that a cell means.
class Vocabulary {
 public:
  static constexpr std::int32_t kUnseen = -1;

  struct Match {
    std::int32_t index = kUnseen;
    bool loose = false;  // it differs in case or a full stop
  };

  Vocabulary(const std::vector<std::string>& known, Rules rules);
  Match find(const std::string& value) const;

 private:
  using Index = std::unordered_map<std::string, std::int32_t>;  // kUnseen if several fit

  Index exact_;
  Index by_form_;
  Index by_truth_;  // empty unless every known value is one
  Index by_fold_;
};

}  // namespace bcdnet::data
