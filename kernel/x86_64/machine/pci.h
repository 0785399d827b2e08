/* The devices on PCI bus 0, as the firmware has set them up. */
#ifndef CAPOS_MACHINE_PCI_H
#define CAPOS_MACHINE_PCI_H

#include <capos/services.h>

#include <stdbool.h>

/* Lists them, and turns bus mastering off: with no IOMMU, DMA would give a driver all of RAM. */
void pci_init(uint64_t ram_end);

bool pci_find(const struct cap_pci_find *wanted, struct cap_pci_device *found);

/* Whether the range lies in one memory BAR. None of those overlaps RAM or the kernel's devices. */
bool pci_has_registers(const struct cap_device_range *range);

#endif
