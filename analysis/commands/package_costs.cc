#include "analysis/commands/package_costs.h"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <unordered_map>

#include "analysis/naming/module_graph.h"
#include "analysis/source/packages.h"

namespace gcdump {
namespace {

class PackageAccount {
 public:
  explicit PackageAccount(HeapSession& session)
      : patterns_(session.patterns()),
        vocabulary_(session.vocabulary()),
        heap_(session.heap()),
        ledger_(session.facts().memory),
        graph_(vocabulary_) {}

  PackageCosts add_up() && {
    for (const ModuleGraph::Module& module : graph_.all()) owners_.push_back(row_of_module(module));
    charge_for_standard_modules();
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

  // A package may be installed beside the user's own code.
  Row row_outside_libraries(std::string_view top, std::string_view file) {
    const size_t start = file.rfind(fmt::format("/{}/", top));
    if (start == std::string_view::npos) return row(kOwn, top);
    const auto [found, is_new] = by_folder_.try_emplace(file.substr(0, start + 1 + top.size()));
    if (!is_new) return found->second;
    const std::string name = distribution_named(std::string(file.substr(0, start)), top);
    return found->second = name.empty() ? row(kOwn, top) : row(kInstalled, name);
  }

  Row row_of_module(const ModuleGraph::Module& module) {
    if (is_installed_package(module.file)) return row_of_installed(module.file);
    if (is_gcdump_code(module.file)) return row(kInstalled, "gcdump");
    if (!is_own_code(module.file) && module.name != "__main__") return row(kStandardLibrary);
    return row_outside_libraries(module.name.substr(0, module.name.find('.')), module.file);
  }

  // By module: the one row whose code leads to it through the standard library, kSeveral, or
  // kNoIndex for none.
  static constexpr Row kSeveral = kNoIndex - 1;
  std::vector<Row> find_users_of_standard_modules(Row standard) const {
    std::vector<Row> users(owners_.size(), kNoIndex);
    std::vector<ModuleGraph::Index> pending;
    for (ModuleGraph::Index index = 0; index < owners_.size(); ++index) {
      if (owners_[index] == standard) continue;
      users[index] = owners_[index];
      pending.push_back(index);
    }
    while (!pending.empty()) {
      const ModuleGraph::Index user = pending.back();
      pending.pop_back();
      for (const ModuleGraph::Index used : graph_.all()[user].uses) {
        const Row joined =
            users[used] == kNoIndex || users[used] == users[user] ? users[user] : kSeveral;
        if (owners_[used] == standard && std::exchange(users[used], joined) != joined)
          pending.push_back(used);
      }
    }
    return users;
  }

  // A module of the standard library is a part of a package's cost if it was loaded during that
  // package's import, and nothing else uses it. Those up to `site` are loaded by every program.
  void charge_for_standard_modules() {
    const Row standard = row(kStandardLibrary);
    const std::vector<Row> users = find_users_of_standard_modules(standard);
    const ModuleGraph::Index site = graph_.named("site");
    Row importing = standard;
    for (size_t index = owners_.size(); index-- > 0 && index != site;) {
      if (owners_[index] != standard) {
        importing = owners_[index];
      } else if (users[index] == importing && rows_[importing].kind == kInstalled) {
        owners_[index] = importing;
      }
    }
  }

  // These give kNoIndex if there is no such module.
  Row row_of(ModuleGraph::Index module) const {
    return module == kNoIndex ? kNoIndex : owners_[module];
  }
  Row definer_of(ObjectIndex object) const { return row_of(graph_.definer_of(object)); }
  Row row_of_file(std::string_view file) const { return row_of(graph_.with_file(file)); }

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
    if (ledger_.rss == 0) return;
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
    // A wheel keeps the libraries that it needs in its folder, or in one such as numpy.libs.
    for (size_t end = 0; (end = path.find_first_of("/.", end + 1)) != std::string_view::npos;) {
      const auto found = by_folder_.find(path.substr(0, end));
      if (found != by_folder_.end()) return found->second;
    }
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

  // The search is breadth first, so a package gets its shortest chain.
  void find_importers() {
    std::map<Row, std::set<Row>> uses;
    std::vector<Row> queue;
    for (size_t index = 0; index < owners_.size(); ++index) {
      const Row owner = owners_[index];
      std::set<Row> packages;
      for (const ModuleGraph::Index used : graph_.all()[index].uses) {
        if (owners_[used] != owner && rows_[owners_[used]].kind == kInstalled)
          packages.insert(owners_[used]);
      }
      if (rows_[owner].kind == kInstalled) uses[owner].merge(packages);
      if (rows_[owner].kind != kOwn) continue;
      for (const Row used : packages) {
        if (rows_[used].imported_by.empty()) queue.push_back(used);
        rows_[used].imported_by.emplace_back(graph_.all()[index].name);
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
  const ModuleGraph graph_;
  std::deque<PackageCost> rows_;
  std::map<std::pair<PackageCost::Kind, std::string>, Row> by_name_;
  std::vector<Row> owners_;  // by module
  std::unordered_map<std::string_view, Row> by_folder_;
};

}  // namespace

PackageCosts cost_by_package(HeapSession& session) { return PackageAccount(session).add_up(); }

}  // namespace gcdump
