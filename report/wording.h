// The order and the phrases that the formats for people share. None of this text is escaped yet.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "analysis/results/report.h"

namespace gcdump {

// The findings, and the other causes that fail the gate. Those that fail it come first, then the
// new ones. Otherwise the largest comes first.
std::vector<const Finding*> in_reading_order(const Report& report);
// What fails the gate, then the causes, then the other findings.
std::vector<const Finding*> in_screen_order(const Report& report);

// A library's garbage that is too small to be the cause of anything.
bool is_library_noise(const Finding& finding);
// Unexplained references that take no memory, such as a rising refcount of a class.
bool takes_no_memory(const Finding& finding);
bool is_hidden_from_collector(const Finding& finding);
std::string where_it_ended(const Ending& ending);  // in main (app.py:3)
// The words before the place of a site, and after it.
std::string_view role_in_words(const Site& site);
std::string remark_on(const Site& site);

// Without sys.modules and the key in it, which say no more than the module's own hop.
std::span<const Hop> hops_to_show(const Path& path);
// It continues to the heaviest objects, if there are any. A cut that nobody can make is not marked.
Path path_to_show(const Finding& finding);
std::string repeat_text(const Hop& hop);              // last 2 steps × 500
std::string kind_with_marks(const Finding& finding);  // cycle (suspected, known)

// Relative to the working directory, if the file is below it.
std::string relative_file(const std::string& file);
std::string format_place(const Place& place);

std::string objects_noun(uint64_t count, const Type& type);   // str objects
std::string count_objects(uint64_t count, const Type& type);  // 500 str objects
std::string name_of_callback(const CallbackRun& run);

// Such as "a, b and 3 more".
std::string list_in_words(std::vector<std::string> items, size_t most);

// These give lists such as "3 × Socket, 1 × File, 2 more".
std::string list_tallies(const std::vector<Tally>& tallies, size_t most,
                         std::string_view separator = ", ");
std::string list_callbacks(const std::vector<CallbackRun>& runs, size_t most);
// Such as "fd 3, fd 4, …". Empty unless the tally is of open files.
std::string list_descriptors(const Tally& files);

std::string size_with_native(uint64_t bytes, uint64_t native_bytes);
std::string count_and_size(const PathGroup& group);  // 3 objects (1.0 KiB)

// As far as Python code can follow the path. C fields mean nothing to the user of a library.
std::string spell_holder(std::span<const Hop> hops);

// Such as "interpreter 2", or "the main interpreter and interpreters 1 and 3".
std::string name_interpreters(std::vector<uint64_t> ids);

}  // namespace gcdump
