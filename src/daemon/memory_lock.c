#include "daemon/memory_lock.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

bool memory_lock(struct error *error)
{
    struct rlimit limit;

    /* Under any limit, an allocation could fail months from now. */
    if (getrlimit(RLIMIT_MEMLOCK, &limit) < 0 || limit.rlim_cur != RLIM_INFINITY)
        return error_set(error, "--mlock needs LimitMEMLOCK=infinity in the unit, "
                                "or ulimit -l unlimited");

    /* The code is read in now. Later mappings, such as threads' stacks, cost only what is used. */
    if (mlockall(MCL_CURRENT) < 0 || mlockall(MCL_FUTURE | MCL_ONFAULT) < 0)
        return error_set(error, "cannot lock memory: %s", strerror(errno));
    return true;
}
