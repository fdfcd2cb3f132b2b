// The identities of findings, and the fingerprints that are hashes of them.
//
// Baselines and settings store both, so this is a file format: the same mistake must get the same
// text in every release. Cycles are named after a reference (see cycles/reference_kinds.h) with the
// help of stable_names.h.
#pragma once

#include <span>
#include <string>

#include "analysis/results/finding.h"

namespace gcdump {

std::string fingerprint_of(Kind kind, std::string_view identity);

// Sets the identity, and the fingerprint from that and the finding's kind.
void identify(Finding& finding, std::string identity);

// These take the hops from a root to the holder, as generalized() gives them.
std::string identity_of_growth(std::span<const Hop> holder, const Type& entries);
std::string identity_of_holder(std::span<const Hop> holder, const Type& entries);
std::string identity_of_refcount(std::span<const Hop> holder, const Type& object);

std::string identity_of(const NativeMemory& memory);
// One change cures all of the collector's writes, so those have no holder in their identity.
inline constexpr std::string_view kIdentityOfCollectorWrites = "collector";
std::string identity_of_breach(std::string_view culprit, ProtocolBreach::Rule rule);
// For the finalizers that a cycle holds.
std::string identity_of_held(std::string_view cycle);
// For a line that makes a cycle. With no `line`, it is the prefix that all of those share.
std::string identity_of_maker(std::string_view cycle, std::string_view file = "",
                              std::string_view line = "");

}  // namespace gcdump
