/* The lock and the configuration, which each die has for itself. Every loop ends at die 0, which is the
 * one that a board expects to find selected. */
#include "backends/drivers/spi_nand/state.h"

enum { POWER_UP_US = 6000 };

static uint8_t normal_config(const struct spi_nand *nand)
{
    const struct chip_family *family = nand->driver.chip.family;
    uint8_t config = family->config | (nand->config_found & family->config_kept & CONFIG_VOLATILE);
    return nand->driver.ecc_off ? (uint8_t)(config & ~CONFIG_ECC) : config;
}

static void add_lock(struct spi_nand *nand, uint8_t value)
{
    uint8_t key = nand->driver.chip.family->lock_key;
    if (key)
        spi_nand_add_set(nand, FEATURE_LOCK, key);
    spi_nand_add_set(nand, FEATURE_LOCK, value);
}

static enum status configure_die(struct spi_nand *nand)
{
    struct look look = {0};
    /* A one-time lock that shows unasked is either permanent, or a flipped bit that the next program would
     * make so. A second write tells which. */
    for (int writes = 0; writes == 0 || (writes == 1 && (look.config & ~nand->config & ~CONFIG_VOLATILE));
         writes++) {
        spi_nand_add_set(nand, FEATURE_CONFIG, nand->config);
        TRY(spi_nand_finish(nand, &nand->driver.chip.read, &look));
    }
    nand->otp_locked = look.config & CONFIG_OTP_LOCK;
    return STATUS_OK;
}

static enum status configure(struct spi_nand *nand, uint8_t config)
{
    nand->config = config;
    for (uint32_t die = spi_nand_targets(nand); die-- > 0;) {
        spi_nand_add_select(nand, die);
        TRY(configure_die(nand));
    }
    return STATUS_OK;
}

static enum status learn_registers(struct spi_nand *nand, const struct look *found)
{
    struct driver *driver = &nand->driver;
    struct look again;
    TRY(spi_nand_look(nand, &again));
    if (again.lock != found->lock || again.config != found->config)
        return DRIVER_DOUBT(driver, "the chip's answers vary; check its wires");
    bool lift = CHIPFS_WITH_WRITE && !driver->options.read_only && !driver->options.keep_locks &&
                chip_locked_blocks(&driver->chip, found->lock).count == driver->chip.blocks;
    nand->lock_found = found->lock;
    nand->lock = lift ? (uint8_t)(found->lock & ~chip_lock_mask(&driver->chip)) : found->lock;
    nand->config_found = found->config;
    nand->config = normal_config(nand);
    nand->knows_registers = true;
    if (CHIPFS_WITH_WRITE)
        driver->locked = chip_locked_blocks(&driver->chip, nand->lock);
    return STATUS_OK;
}

static enum status settle_die(struct spi_nand *nand, uint32_t die)
{
    uint8_t lock;
    spi_nand_add_select(nand, die);
    spi_add(&nand->batch, SPI_NAND_WRITE_DISABLE, 0);
    add_lock(nand, nand->lock);
    spi_nand_add_get(nand, FEATURE_LOCK, &lock);
    TRY(spi_nand_send(nand));
    if (lock != nand->lock && lock == nand->lock_found)
        return DRIVER_DOUBT(&nand->driver, "the chip stays locked (A0 is %02X); tie its WP# pin high", lock);
    return configure_die(nand);
}

/* Only the selected die can be busy, since the driver never leaves one at work. */
enum status spi_nand_settle(struct driver *driver)
{
    struct spi_nand *nand = (struct spi_nand *)driver;
    struct look look;
    if (nand->cache_spare == SPARE_BLANK)
        nand->cache_spare = SPARE_UNKNOWN;
    if (nand->knows_registers || !driver->options.local)
        spi_nand_add_pause(nand, POWER_UP_US);
    TRY(spi_nand_look(nand, &look));
    TRY(spi_nand_poll(nand, &driver->chip.erase, &look));
    if (!nand->knows_registers)
        TRY(learn_registers(nand, &look));
    for (uint32_t die = spi_nand_targets(nand); die-- > 0;)
        TRY(settle_die(nand, die));
    return STATUS_OK;
}

static void add_lock_to_all(struct spi_nand *nand, uint8_t value)
{
    for (uint32_t die = spi_nand_targets(nand); die-- > 0;) {
        spi_nand_add_select(nand, die);
        add_lock(nand, value);
    }
}

enum status spi_nand_set_lock(struct driver *driver, uint8_t value)
{
    struct spi_nand *nand = (struct spi_nand *)driver;
    struct look look;
    TRY(driver_prepare(driver));
    value |= nand->lock & (uint8_t)~chip_lock_mask(&driver->chip);
    add_lock_to_all(nand, value);
    TRY(spi_nand_look(nand, &look));
    if (value != nand->lock && spi_nand_is_as_set(nand, &look))
        return STATUS_READ_ONLY;
    nand->lock = nand->lock_found = value;
    driver->locked = chip_locked_blocks(&driver->chip, value);
    return spi_nand_confirm(nand, &driver->chip.read, &look);
}

enum status spi_nand_set_ecc(struct driver *driver, bool on)
{
    struct spi_nand *nand = (struct spi_nand *)driver;
    struct look look;
    driver->ecc_off = !on;
    nand->config = normal_config(nand);
    driver->unsettled = true;
    enum status status = driver_prepare(driver);
    if (status == STATUS_OK || on || driver->bus_failed)
        return status;

    /* A chip that is sound with its ECC on has no switch, whatever its row says. */
    driver->ecc_off = false;
    nand->config = normal_config(nand);
    TRY(spi_nand_look(nand, &look));
    return spi_nand_is_as_set(nand, &look) ? STATUS_UNSUPPORTED : status;
}

void spi_nand_leave(struct driver *driver)
{
    struct spi_nand *nand = (struct spi_nand *)driver;
    if (CHIPFS_WITH_WRITE && nand->lock != nand->lock_found)
        add_lock_to_all(nand, nand->lock_found);
    else
        spi_nand_add_select(nand, 0);
    (void)spi_nand_send(nand);
}

enum status spi_nand_enter_mode(struct spi_nand *nand, uint8_t bits)
{
    enum status status;
    uint32_t attempts = 0;
    do {
        TRY(driver_prepare(&nand->driver));
        status = configure(nand, normal_config(nand) | bits);
    } while (driver_should_retry(&nand->driver, status, &attempts));
    return status;
}

/* An unsettled chip leaves the mode when it is next set up. */
enum status spi_nand_leave_mode(struct spi_nand *nand, enum status status)
{
    nand->config = normal_config(nand);
    if (nand->driver.unsettled)
        return status;
    enum status left = configure(nand, nand->config);
    return left == STATUS_OK ? status : left;
}
