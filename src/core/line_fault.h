/* The ways in which a port can lose what was on the wire. */
#pragma once

enum line_fault {
    LINE_FAULT_PARITY,
    LINE_FAULT_FRAMING,
    LINE_FAULT_OVERRUN,
    LINE_FAULT_BUS_ERROR, /* A CAN error frame. */
    LINE_FAULT_BUS_OFF,
    LINE_FAULT_QUEUE_FULL,
    LINE_FAULT_COUNT,
};
