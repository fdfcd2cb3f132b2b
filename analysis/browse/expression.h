// The syntax of an expression that names an object, such as `app.CACHE['key'][0].body`. It is
// Python's, together with what to_expression() writes where Python has no syntax.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace gcdump {

struct ExpressionStep {
  std::string name;       // in the dump's notation, or kSkippedSteps
  std::string_view text;  // as the user wrote it; a part of the whole expression
};

inline constexpr std::string_view kSkippedSteps = "…";

// What follows " in " at the end of an expression.
struct ExpressionScope {
  std::string_view function;
  bool is_garbage = false;
};

// Removes the scope and any spaces from the ends of `text`.
ExpressionScope take_scope(std::string_view& text);

// The length of the name at the start of `text`, which is 0 if there is none.
size_t length_of_identifier(std::string_view text);
// The length of what the bracket at the start of `text` encloses, with both brackets. It is npos if
// the bracket is not closed.
size_t length_of_brackets(std::string_view text);

// Reads steps for as long as it can, and leaves in `text` what it could not read.
std::vector<ExpressionStep> take_steps(std::string_view& text);

}  // namespace gcdump
