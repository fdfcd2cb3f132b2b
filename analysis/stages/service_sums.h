// Corrects the sums over the processes of a running service for the memory that they share.
#pragma once

#include "analysis/stages/request.h"

namespace gcdump {

// For a fork's finding that its parent has too. False if little is left of it.
bool take_off_inherited(Finding& of_fork, const Finding& of_parent);

// Each process that maps shared memory or a file has all of it in its findings.
void count_mappings_once(std::vector<Finding>& sums, const ServiceAccount& account);

// Gives that remedy to the holders that several workers have at the same size.
void advise_preload(std::vector<Finding>& sums, const std::vector<OtherProcess>& workers);

}  // namespace gcdump
