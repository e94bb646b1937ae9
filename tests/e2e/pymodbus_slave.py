"""A Modbus slave that is none of our making: pymodbus_slave.py FRAMING PORT

Unit 7 has holding registers 0-199 less 105, and 200 input registers, coils and discrete inputs.
"""
import sys

from pymodbus.datastore import (ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext,
                                ModbusSparseDataBlock)
from pymodbus.server import StartTcpServer
from pymodbus.transaction import ModbusAsciiFramer, ModbusRtuFramer, ModbusSocketFramer

FRAMERS = {"rtu": ModbusRtuFramer, "ascii": ModbusAsciiFramer, "tcp": ModbusSocketFramer}

unit = ModbusSlaveContext(
    hr=ModbusSparseDataBlock({address: address for address in range(200) if address != 105}),
    ir=ModbusSequentialDataBlock(0, [1000 + address for address in range(200)]),
    co=ModbusSequentialDataBlock(0, [False] * 200),
    di=ModbusSequentialDataBlock(0, [address % 2 == 1 for address in range(200)]),
    zero_mode=True)
StartTcpServer(context=ModbusServerContext({7: unit}, single=False), framer=FRAMERS[sys.argv[1]],
               address=("127.0.0.1", int(sys.argv[2])), allow_reuse_address=True)
