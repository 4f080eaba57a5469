"""The RTUs as Modbus servers, on TCP and on a serial line."""
