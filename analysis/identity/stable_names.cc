#include "analysis/identity/stable_names.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "support/interned.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr std::string_view kLocals = ".<locals>.";

std::string_view package_of(std::string_view name) { return name.substr(0, name.find('.')); }

// Before 3.11, code does not know the class that it is in; a function that runs it does.
std::string_view frame_name(const Vocabulary& vocabulary, ObjectIndex frame) {
  const std::string_view own = vocabulary.heap().label(frame);
  const ObjectIndex function = vocabulary.function_of(vocabulary.follow(frame, ".f_code"));
  const std::string_view qualified = vocabulary.heap().label(function);
  // functools.wraps gives a function another's name.
  return qualified.ends_with(fmt::format(".{}", own)) ? qualified : own;
}

// How many letters at the start of the text look made up.
size_t generated_length(std::string_view text, bool inside_word) {
  constexpr size_t kShortestHash = 6;
  constexpr size_t kTemporaryName = 11;  // of the tempfile module
  constexpr size_t kUuid = 36;
  constexpr std::string_view kDigits = "0123456789";
  constexpr std::string_view kHex = "0123456789abcdef";
  const auto run = [&](std::string_view letters, size_t from = 0) {
    return std::min(text.size(), text.find_first_not_of(letters, from));
  };
  if (text.starts_with("tmp") && run("0123456789abcdefghijklmnopqrstuvwxyz_") == kTemporaryName &&
      text.substr(kTemporaryName).starts_with('.'))
    return kTemporaryName;
  if (text.starts_with("0x") && run(kHex, 2) > kShortestHash) return run(kHex, 2);
  if (run("0123456789abcdef-_") >= kUuid && run(kHex) == 8) return kUuid;
  const size_t length = run(kHex);
  const size_t first_digit = text.find_first_of(kDigits);
  if (length < kShortestHash || first_digit >= length) return 0;
  // The "ade100" of "Made100" is the end of a word, and a serial number.
  return inside_word && first_digit > 0 && run(kDigits, first_digit) == length ? 0 : length;
}

}  // namespace

std::string without_generated_parts(std::string_view name) {
  std::string out;
  while (!name.empty()) {
    const size_t length =
        generated_length(name, !out.empty() && std::isalpha(static_cast<uint8_t>(out.back())) != 0);
    out += length > 0 ? '#' : name.front();
    name.remove_prefix(std::max<size_t>(length, 1));
  }
  return out;
}

std::string without_numbers(std::string_view text) {
  std::string out;
  for (const char letter : text) {
    if (letter < '0' || letter > '9') {
      out += letter;
    } else if (!out.ends_with('#')) {
      out += '#';
    }
  }
  return out;
}

std::string without_serial(std::string_view name) {
  const size_t last = name.rfind('.') + 1;
  return std::string(name.substr(0, last)) + without_numbers(name.substr(last));
}

std::string_view base_name(std::string_view file) {
  return file.substr(file.find_last_of("/\\") + 1);
}

Hop without_inferred_name(Hop hop) {
  if (hop.inferred) {
    hop.reference = {};
    hop.inner.clear();
  }
  return hop;
}

Reference without_offset(Reference reference) {
  if (reference.has_no_syntax()) reference.name = intern(without_numbers(reference.name));
  return reference;
}

bool is_named_like_back_pointer(const Reference& reference) {
  const std::string name = lowered(reference.name);
  const auto has = [&](std::string_view word) { return name.find(word) != std::string::npos; };
  return has("parent") || has("owner") || has("prev") || has("master") || has("container") ||
         name.ends_with("_back") || name.ends_with("root") ||
         (reference.is_attribute() && name == "back");
}

std::string stable_file(std::string_view file, Spelling spelling) {
  const std::string_view name = base_name(file);
  if (spelling != Spelling::kCurrent)
    return name.starts_with('<') ? without_numbers(name) : std::string(name);
  if (file.starts_with("<frozen ")) return without_numbers(name);
  // As in "<attrs generated init app.Point>", the first word tells the generator.
  if (file.starts_with('<'))
    return without_numbers(without_generated_parts(file.substr(0, file.find_first_of(" :>")))) +
           ">";
  const bool is_python =
      name.find('.') == std::string_view::npos || name.substr(name.rfind('.')).starts_with(".py");
  return is_python ? without_generated_parts(name) : "<template>";
}

std::string stable_subject(const Vocabulary& vocabulary, ObjectIndex object, Spelling spelling) {
  const Heap& heap = vocabulary.heap();
  const auto spell = [&](std::string_view text) {
    return spelling == Spelling::kCurrent ? without_generated_parts(text) : std::string(text);
  };
  std::string type = spell(heap.type_of(object).name);
  const Role role = vocabulary.role(object);
  std::string_view name = role == Role::kFrame && spelling != Spelling::kFormerYoung
                              ? frame_name(vocabulary, object)
                              : heap.label(object);
  if (name.empty() || !has_label(role)) return type;
  if (role == Role::kClass || role == Role::kModule) return fmt::format("{} {}", type, spell(name));
  if (const size_t locals = name.rfind(kLocals); locals != std::string_view::npos) {
    // Functions made by one call share their cells, so the maker is what they have in common. The
    // frame of a nested function may have outlived all that knew its maker.
    name = role == Role::kFunction ? name.substr(0, locals) : name.substr(locals + kLocals.size());
  }
  return fmt::format("{} {} ({})", type, spell(name),
                     stable_file(heap.strings()[heap.note(object).file], spelling));
}

std::string_view founding_class(const Vocabulary& vocabulary, ObjectIndex instance) {
  constexpr int kMostBases = 64;
  const Heap& heap = vocabulary.heap();
  std::string_view founder = heap.type_of(instance).name;
  ObjectIndex type = vocabulary.follow(instance, ".__class__");
  for (int depth = 0; depth < kMostBases && type != kNoObject; ++depth) {
    if (package_of(heap.label(type)) == package_of(founder)) founder = heap.label(type);
    type = vocabulary.follow(type, ".__base__");
  }
  return founder;
}

}  // namespace gcdump
