#include "analysis/explain/native_details.h"

#include <map>
#include <tuple>
#include <unordered_map>

#include "analysis/naming/known_types.h"

namespace gcdump {
namespace {

std::string installed_package_of(const std::string& file, SiteFinder& sites) {
  return is_installed_package(file) ? sites.package_of(file) : "";
}

// The owners of one pattern whose memory has the same shape.
struct SimilarOwners {
  ObjectIndex first_node = kNoObject;
  uint64_t owned_bytes = 0;
  uint64_t largest_block = 0;
};
using Shape = std::tuple<std::vector<std::string>, bool, bool>;

struct ItemBytes {
  uint64_t objects = 0;
  double bytes = 0;
};

class NativeDetails {
 public:
  NativeDetails(const PathPatterns& patterns, std::span<const Sample> samples)
      : patterns_(patterns), heap_(patterns.collected().heap) {
    for (const Sample& sample : samples) shapes_[sample.heaviest];
    const std::vector<View>& views = heap_.memory().views;
    ObjectSet wanted(heap_.count());
    for (const View& view : views) wanted.insert(view.object);
    for (const StructureRecord& record : heap_.memory().structures)
      wanted.insert_if(static_cast<ObjectIndex>(record.node), record.is_heaviest);
    const auto& visits = patterns.paths().visits();
    for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
      const ObjectIndex object = visits[position].object;
      if (!wanted.contains(object)) continue;
      const auto view = std::ranges::lower_bound(views, object, {}, &View::object);
      if (view != views.end() && view->object == object) {
        ItemBytes& items = item_bytes_[patterns.at(position)];
        ++items.objects;
        items.bytes += static_cast<double>(view->used);
      } else if (visits[position].parent != ShortestPaths::kNoParent) {
        add_structure(object, visits[position].parent);
      }
    }
  }

  std::optional<NativeBulk> bulk_of(PatternIndex owners, SiteFinder& sites) const {
    const std::map<Shape, SimilarOwners>& shapes = shapes_.at(owners);
    const PathPattern& pattern = patterns_.all()[owners];
    if (shapes.empty() || pattern.native_bytes < pattern.bytes / 2) return std::nullopt;
    const SimilarOwners& most = std::ranges::max_element(shapes, {}, [](const auto& each) {
                                  return each.second.owned_bytes;
                                })->second;
    const StructureRecord& record = *heap_.structure(most.first_node);
    NativeRoute route = route_to(heap_, most.first_node);
    std::string package = installed_package_of(route.library, sites);
    return NativeBulk{.route = std::move(route),
                      .package = std::move(package),
                      .largest_block = most.largest_block,
                      .is_buffers = record.is_buffers,
                      .is_shared_memory = record.is_shared_memory,
                      .is_autograd_graph = std::ranges::any_of(record.classes, is_autograd_node)};
  }

  // The outermost ones on the way from the suspect's entries to its heaviest objects.
  std::optional<Views> views_above(PatternIndex heaviest, const Suspects& suspects) const {
    constexpr int kFurthest = 16;
    std::optional<Views> views;
    PatternIndex index = heaviest;
    for (int steps = 0; steps < kFurthest && index != PathPattern::kNoParent &&
                        suspects.members[index] == suspects.members[heaviest];
         ++steps, index = patterns_.all()[index].parent) {
      const auto found = item_bytes_.find(index);
      if (found == item_bytes_.end() || suspects.amounts[index].bytes <= 0) continue;
      const PathPattern& pattern = patterns_.all()[index];
      // A dump may have only a sample of them.
      const double used = found->second.bytes / static_cast<double>(found->second.objects) *
                          static_cast<double>(pattern.count);
      views = {patterns_.collected().vocabulary.type(pattern.type), pattern.count,
               static_cast<uint64_t>(std::min(used, static_cast<double>(kMaxHeapBytes))),
               patterns_.all()[heaviest].bytes};
    }
    return views;
  }

 private:
  void add_structure(ObjectIndex node, ShortestPaths::Position owner) {
    const auto shapes = shapes_.find(patterns_.at(owner));
    if (shapes == shapes_.end()) return;
    const StructureRecord& record = *heap_.structure(node);
    SimilarOwners& similar =
        shapes->second[{record.classes, record.is_buffers, record.is_shared_memory}];
    similar.first_node = std::min(similar.first_node, node);
    similar.owned_bytes += heap_.native_size(patterns_.paths().visits()[owner].object);
    similar.largest_block = std::max(similar.largest_block, record.largest);
  }

  const PathPatterns& patterns_;
  const Heap& heap_;
  std::unordered_map<PatternIndex, std::map<Shape, SimilarOwners>> shapes_;
  std::unordered_map<PatternIndex, ItemBytes> item_bytes_;
};

// Small tensors keep more than they use too, but in the structs that describe them. An autograd
// graph is not their storage either.
bool is_in_buffers(const Tally& heaviest, const std::optional<NativeBulk>& bulk) {
  constexpr uint64_t kSmallestBuffer = 1024;
  if (heaviest.bytes < kSmallestBuffer * heaviest.count) return false;
  return heaviest.native_bytes < heaviest.bytes / 2 ||
         (bulk && bulk->is_buffers && !bulk->is_autograd_graph);
}

}  // namespace

void add_native_details(const PathPatterns& patterns, std::span<const Sample> samples,
                        SiteFinder& sites, Suspects& suspects) {
  const ProcessMemory& memory = patterns.collected().heap.memory();
  if (memory.structures.empty() && memory.views.empty()) return;
  const NativeDetails details(patterns, samples);
  for (size_t member = 0; member < samples.size(); ++member) {
    const PatternIndex heaviest = samples[member].heaviest;
    Retention& kept = *suspects.list[member].finding.retention();
    if (suspects.amounts[heaviest].native_bytes > 0)
      kept.native_bulk = details.bulk_of(heaviest, sites);
    if (is_in_buffers(amount_of(patterns.all()[heaviest]).to_tally(), kept.native_bulk))
      kept.views = details.views_above(heaviest, suspects);
  }
}

void name_package(Finding& finding, SiteFinder& sites) {
  if (auto* memory = std::get_if<NativeMemory>(&finding.details)) {
    memory->package = installed_package_of(memory->file, sites);
  } else if (const Fragmentation* free = finding.as<Fragmentation>();
             free != nullptr && !free->file.empty()) {
    finding.library = installed_package_of(free->file, sites);
  }
}

}  // namespace gcdump
