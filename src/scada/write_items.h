/* Turns the data of a Modbus write into the items of a request. */
#pragma once

#include "core/request.h"
#include "scada/query.h"

/* `request->drop` is set. Anything but RESULT_OK leaves its cause in the request. */
enum result write_items_build(const struct query *query, enum word_order order,
                              struct request *request);
