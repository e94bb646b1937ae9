/* Exit statuses, shared by the three programs. Scripts depend on the numbers. */
#pragma once

enum exit_status {
    EXIT_DONE = 0,
    EXIT_REFUSED = 1,
    EXIT_BAD_INPUT = 2,
    EXIT_NO_ANSWER = 3,
    EXIT_UNREACHABLE = 4,
    EXIT_NOT_PERMITTED = 5,
};
