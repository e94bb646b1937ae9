/* Sends a finished transaction's answer, through libmodbus. */
#pragma once

#include "scada/transaction.h"

/* False if the socket did not take all of it; the client must then be closed. */
bool reply_send(modbus_t *modbus, int fd, struct transaction *transaction);
