// The words of a dump's `uses` records, which say what each line of code does with a name.
#pragma once

#include <string_view>

namespace gcdump {

inline constexpr char kAddsTo = '+';
inline constexpr char kAssigns = '=';
// These two are recorded in the user's own code alone.
inline constexpr char kCalls = '(';
inline constexpr char kUses = '*';  // sets an attribute, or calls a method of it or of a part

inline constexpr std::string_view kAddingMethods[] = {
    "append", "appendleft", "add",        "extend", "extendleft", "insert",     "setdefault",
    "update", "put",        "put_nowait", "push",   "write",      "__setitem__"};

}  // namespace gcdump
