#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <utility>

namespace bcdnet::data {

/// A line of the log.
class Note {
 public:
  static constexpr std::string_view kWarning = "warning: ";

  Note(std::string text) : text_(std::move(text)) {}
  Note(const char* text) : text_(text) {}

  /// It says that the model sees other data than the user gave, as when values are imputed.
  static Note of_change(std::string text) {
    Note note(std::move(text));
    note.is_change_ = true;
    return note;
  }

  operator const std::string&() const { return text_; }
  const std::string& text() const { return text_; }
  /// Whether a user who reads no log must still hear of it.
  bool is_urgent() const { return is_change_ || text_.starts_with(kWarning); }

 private:
  std::string text_;
  bool is_change_ = false;
};

/// Receives notes and warnings, such as the count of imputed values. Called on the root only.
using Notify = std::function<void(const Note&)>;

}  // namespace bcdnet::data
