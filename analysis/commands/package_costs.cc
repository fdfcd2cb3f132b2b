#include "analysis/commands/package_costs.h"

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <unordered_map>

#include "analysis/source/packages.h"

namespace gcdump {
namespace {

class PackageAccount {
 public:
  explicit PackageAccount(HeapSession& session)
      : patterns_(session.patterns()),
        vocabulary_(session.vocabulary()),
        heap_(session.heap()),
        ledger_(session.facts().memory) {}

  PackageCosts add_up() && {
    find_modules();
    add_objects();
    add_libraries();
    add_unowned_memory();
    rows_[row(kFree)].other = ledger_.pymalloc_free + ledger_.malloc_free;
    rows_[row(kStacks)].other = ledger_.stacks;
    uint64_t known = 0;
    for (const PackageCost& cost : rows_) known += cost.bytes();
    rows_[row(kUnknown)].other = ledger_.rss - std::min(ledger_.rss, known);
    find_importers();
    std::erase_if(rows_, [](const PackageCost& cost) { return cost.bytes() == 0; });
    std::ranges::stable_sort(rows_, std::greater(), &PackageCost::bytes);
    return {{rows_.begin(), rows_.end()}, !heap_.memory().images.empty()};
  }

 private:
  using enum PackageCost::Kind;
  using Row = uint32_t;

  Row row(PackageCost::Kind kind, std::string_view name = "") {
    const auto [found, is_new] =
        by_name_.try_emplace({kind, std::string(name)}, static_cast<Row>(rows_.size()));
    if (is_new) rows_.push_back({kind, std::string(name)});
    return found->second;
  }

  // Looking up a distribution lists a folder, so it is done once for each top-level name.
  Row row_of_installed(std::string_view file) {
    const size_t end = file.find_first_of("/\\.", library_part(file) + 1);
    const auto [found, is_new] = by_folder_.try_emplace(file.substr(0, end));
    if (is_new) found->second = row(kInstalled, package_of_file(file));
    return found->second;
  }

  void find_modules() {
    for (const Note& note : heap_.notes()) {
      if (vocabulary_.role(note.object) != Role::kModule) continue;
      const std::string_view name = heap_.strings()[note.label];
      const std::string_view file = heap_.strings()[note.file];
      const Row owner = is_installed_package(file) ? row_of_installed(file)
                        : is_gcdump_code(file)     ? row(kInstalled, "gcdump")
                        : is_own_code(file) || name == "__main__"
                            ? row(kOwn, name.substr(0, name.find('.')))
                            : row(kStandardLibrary);
      modules_.emplace(note.object, owner);
      by_module_.emplace(name, owner);
      if (!file.empty()) by_file_.emplace(file, owner);
    }
  }

  // kNoIndex unless it is a module, or a class or a function that one defines.
  Row definer_of(ObjectIndex object) const {
    const Role role = vocabulary_.role(object);
    if (role == Role::kModule) return modules_.contains(object) ? modules_.at(object) : kNoIndex;
    if (role == Role::kFunction) return row_of_file(heap_.strings()[heap_.note(object).file]);
    if (role != Role::kClass) return kNoIndex;
    const std::string_view name = heap_.label(object);
    const auto found = by_module_.find(name.substr(0, name.rfind('.')));
    return found == by_module_.end() ? kNoIndex : found->second;
  }

  Row row_of_file(std::string_view file) const {
    const auto found = by_file_.find(file);
    return found == by_file_.end() ? kNoIndex : found->second;
  }

  Row row_of_start(const PathPattern& pattern) {
    if (pattern.start == Start::kGarbage || pattern.start == Start::kStranded) return row(kGarbage);
    if (pattern.start != Start::kRoot) return row(kInterpreter);
    const RootRecord& root = heap_.roots()[patterns_.paths().visits()[pattern.first].root()].record;
    const Row owner = row_of_file(root.file);
    return owner != kNoIndex        ? owner
           : is_own_code(root.file) ? row(kOwn, "__main__")
                                    : row(kInterpreter);
  }

  std::vector<uint64_t> untouched_by_pattern() const {
    std::vector<uint64_t> untouched(patterns_.all().size());
    if (heap_.memory().untouched.empty()) return untouched;
    const auto& visits = patterns_.paths().visits();
    ObjectSet large(heap_.count());
    for (const UntouchedRecord& record : heap_.memory().untouched)
      large.insert(static_cast<ObjectIndex>(record.object));
    for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
      if (large.contains(visits[position].object))
        untouched[patterns_.at(position)] += heap_.untouched_size(visits[position].object);
    }
    return untouched;
  }

  void add_objects() {
    const auto& all = patterns_.all();
    const std::vector<uint64_t> untouched = untouched_by_pattern();
    std::vector<Row> owners(all.size());
    std::vector<bool> is_code(all.size());
    uint64_t bytes_left = heap_.total_size() - heap_.total_native_size();
    uint64_t native_left = heap_.total_native_size();
    for (size_t index = 0; index < all.size(); ++index) {
      const PathPattern& pattern = all[index];
      const bool is_root = pattern.parent == PathPattern::kNoParent;
      // Many functions or classes on one path were made for whoever holds them.
      Row owner = pattern.count == 1 ? definer_of(patterns_.paths().visits()[pattern.first].object)
                                     : kNoIndex;
      if (owner == kNoIndex || pattern.start == Start::kGarbage)
        owner = is_root ? row_of_start(pattern) : owners[pattern.parent];
      owners[index] = owner;
      is_code[index] = vocabulary_.type(pattern.type).family == Family::kCode ||
                       (!is_root && is_code[pattern.parent]);
      const uint64_t own = pattern.bytes - pattern.native_bytes;
      (is_code[index] ? rows_[owner].code : rows_[owner].objects) += own - untouched[index];
      rows_[owner].native += pattern.native_bytes;
      bytes_left -= own;
      native_left -= pattern.native_bytes;
    }
    // The search for paths may have left the garbage out.
    PackageCost& garbage = rows_[row(kGarbage)];
    garbage.objects += bytes_left;
    garbage.native += native_left;
    scale({&PackageCost::objects, &PackageCost::code}, ledger_.objects);
    scale({&PackageCost::native}, ledger_.native_owned);
  }

  // The sizes of objects leave out the allocators' rounding, so they are scaled to what is
  // resident.
  void scale(std::initializer_list<uint64_t PackageCost::*> figures, uint64_t resident) {
    double total = 0;
    for (const PackageCost& cost : rows_) {
      for (const auto figure : figures) total += static_cast<double>(cost.*figure);
    }
    const double factor = total == 0 ? 0 : static_cast<double>(resident) / total;
    for (PackageCost& cost : rows_) {
      for (const auto figure : figures) {
        cost.*figure =
            std::min(resident, static_cast<uint64_t>(static_cast<double>(cost.*figure) * factor));
        resident -= cost.*figure;
      }
    }
    rows_[row(kInterpreter)].**figures.begin() += resident;  // what rounding has left
  }

  Row row_of_library(std::string_view path) {
    if (const Row module = row_of_file(path); module != kNoIndex) return module;
    if (is_installed_package(path)) return row_of_installed(path);
    if (is_library(path)) return row(kStandardLibrary);
    const std::string_view name = path.substr(path.rfind('/') + 1);
    return row(name.starts_with("python") || name.starts_with("libpython") ? kInterpreter
                                                                           : kOtherLibraries);
  }

  void add_libraries() {
    uint64_t left = ledger_.files;
    for (const ImageRecord& image : heap_.memory().images) {
      const uint64_t bytes = std::min(left, image.resident);
      rows_[row_of_library(image.path)].libraries += bytes;
      left -= bytes;
    }
    rows_[row(kMappedFiles)].other = left;
  }

  void add_unowned_memory() {
    uint64_t left = ledger_.native_other;
    for (const UnownedBlocks& blocks : heap_.memory().unowned) {
      if (blocks.file.empty()) continue;
      const uint64_t bytes = std::min(left, blocks.bytes);
      rows_[row_of_library(blocks.file)].native += bytes;
      left -= bytes;
    }
    rows_[row(kUnownedNative)].native = left;
  }

  std::set<Row> packages_used_by(ObjectIndex module) const {
    std::set<Row> used;
    const ObjectIndex globals = vocabulary_.follow(module, ".__dict__");
    for (const EdgeIndex edge : globals == kNoObject ? IndexRange{} : heap_.edges(globals)) {
      const Row other = definer_of(heap_.target(edge));
      if (other != kNoIndex && other != modules_.at(module) && rows_[other].kind == kInstalled)
        used.insert(other);
    }
    return used;
  }

  // An import leaves a module, a class or a function in the importer's globals, unless it was
  // inside a function. The search is breadth first, so a package gets its shortest chain.
  void find_importers() {
    std::map<Row, std::set<Row>> uses;
    std::vector<Row> queue;
    for (const auto& [module, owner] : modules_) {
      if (rows_[owner].kind == kStandardLibrary) continue;
      for (const Row used : packages_used_by(module)) {
        if (rows_[owner].kind != kOwn) {
          uses[owner].insert(used);
          continue;
        }
        if (rows_[used].imported_by.empty()) queue.push_back(used);
        rows_[used].imported_by.emplace_back(heap_.label(module));
      }
    }
    for (size_t done = 0; done < queue.size(); ++done) {
      const PackageCost& importer = rows_[queue[done]];
      std::ranges::sort(rows_[queue[done]].imported_by);
      for (const Row used : uses[queue[done]]) {
        if (!rows_[used].imported_by.empty()) continue;
        rows_[used].imported_by = importer.imported_by;
        rows_[used].through = importer.through;
        rows_[used].through.push_back(importer.name);
        queue.push_back(used);
      }
    }
  }

  const PathPatterns& patterns_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  const MemoryLedger ledger_;
  std::deque<PackageCost> rows_;
  std::map<std::pair<PackageCost::Kind, std::string>, Row> by_name_;
  std::map<ObjectIndex, Row> modules_;
  std::unordered_map<std::string_view, Row> by_module_;
  std::unordered_map<std::string_view, Row> by_file_;
  std::unordered_map<std::string_view, Row> by_folder_;
};

}  // namespace

PackageCosts cost_by_package(HeapSession& session) { return PackageAccount(session).add_up(); }

}  // namespace gcdump
