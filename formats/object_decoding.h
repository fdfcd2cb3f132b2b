// The two ways to write objects, decoded into the same columns.
#pragma once

#include "formats/json_fields.h"
#include "formats/records.h"

namespace gcdump {

void append_row(const Fields& row, ObjectsRecord& objects);
// `line_length` bounds how many entries the block can truthfully claim.
ObjectsRecord decode_block(const Fields& block, size_t line_length);

Generation as_generation(Json value);

}  // namespace gcdump
